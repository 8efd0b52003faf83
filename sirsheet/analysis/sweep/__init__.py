"""Many runs side by side: several scenarios, or one with values varied."""
