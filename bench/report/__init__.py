"""The test report: one content model, drawn as HTML or as PDF."""
