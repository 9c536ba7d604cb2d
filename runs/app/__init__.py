"""The live app, on Mesa's Solara visualization."""
