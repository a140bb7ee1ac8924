"""Logs with a row for each member or each event, in the forms that people keep them."""
