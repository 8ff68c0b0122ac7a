"""P.O. 3.8: the tests by which a plant qualifies for a service, and who must take them; see docs/qualify.md."""
