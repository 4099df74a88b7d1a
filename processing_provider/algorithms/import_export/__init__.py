GROUP = "Import and export"
