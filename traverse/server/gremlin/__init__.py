"""The protocol of TinkerPop's Gremlin Server."""
