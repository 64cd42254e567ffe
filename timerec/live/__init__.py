"""The paper's Reschedule loop, and the store that it works on."""
