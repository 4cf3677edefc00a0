"""RefraiD, as Goto (2003) describes it."""
