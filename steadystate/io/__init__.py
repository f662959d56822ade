"""One reader or writer a format. The only place that knows libsbml and cobra."""
