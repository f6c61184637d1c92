"""Playing TinkerPop's Gherkin scenarios through `g.query`."""
