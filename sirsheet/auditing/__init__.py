"""The audit of other people's step tables. `audit.audit_book` is the way in; docs/audit.md tells how it works."""
