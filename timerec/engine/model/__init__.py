"""The one problem form."""
