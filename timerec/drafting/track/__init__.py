"""The least track on which those trains can keep their times."""
