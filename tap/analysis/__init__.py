"""What can be learnt from one result. A new analysis is a module here."""
