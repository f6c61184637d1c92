"""Query text: Gremlin, and the queries of the SGDB paper."""
