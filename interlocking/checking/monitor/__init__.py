"""Judges state events against the bare track. It is pure, and shares no logic with the
interlocking, so that one mistake cannot blind both. See docs/engineers/safety-monitor.md."""
