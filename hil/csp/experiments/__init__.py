"""The papers' experiments. Each gives a section of the `reproduce` report."""
