"""The parts of a SEG-Y or SU file, and how its layout is found."""
