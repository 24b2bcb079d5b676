"""The checks of Choudhury, Leung and Whitt (1994)."""
