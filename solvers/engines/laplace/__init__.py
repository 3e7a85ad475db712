"""What the engines that work in the Laplace domain share: a claim's transform, and the way back from it."""
