"""The trusted core: term deduction, sealing, and checking a proof. It searches for no proof."""
