"""The work behind the commands that have no call in the library. Nothing here prints."""
