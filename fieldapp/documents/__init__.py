"""The PDF documents: the crew's instruction sheet, the client's protocol and their drawings."""
