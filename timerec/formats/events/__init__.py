"""Events as JSON: the one reader behind files, flags, feeds, the live store and the desk."""
