"""One reader for each format. Each turns a file or an object into a `Table` or a `Document`."""
