"""The door for files: event folders and FDSN in; JSON, XML and the report out."""
