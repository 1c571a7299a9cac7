"""Everything that talks to Z3."""
