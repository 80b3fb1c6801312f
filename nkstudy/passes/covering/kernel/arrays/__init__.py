"""The arrays that the kernel works on. It allocates nothing itself, so every table has a fixed size.

The kernel takes each limit from the table that it is given. A full table costs a visit or an LP, and never
lets an outage pass unchecked.
"""
