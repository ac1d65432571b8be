"""The Python layer of `Generator`: it validates, shapes and reserves positions."""
