"""Results in the forms that other tools take: tables, networks, pictures and text."""
