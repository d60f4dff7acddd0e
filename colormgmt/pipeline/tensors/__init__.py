"""The back end for other libraries' arrays, written on the array API standard."""
