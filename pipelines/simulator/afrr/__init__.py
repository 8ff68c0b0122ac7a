"""The PTR, aFRR energy and real-time penalties: P.O. 7.2 §6 and §9, settled by P.O. 14.4 §7."""
