"""How a step is declared, and how a run executes, reuses and records the steps."""
