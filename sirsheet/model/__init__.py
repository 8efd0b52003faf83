"""Models as flows, methods as tableaus, and the scenarios that give them numbers."""
