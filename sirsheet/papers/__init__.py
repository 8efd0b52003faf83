"""The five papers: what each prints, as data, and the same quantities computed by the product."""
