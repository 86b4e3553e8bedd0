"""A whole plant as one problem. It has no search of its own: `designer` states it as three others."""
