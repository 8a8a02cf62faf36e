"""The live pages in `report.folder`."""
