"""The promises of docs/trust.md, against real processes and real files."""
