"""What the tests share: random problems, independent oracles and small hand-built cases."""
