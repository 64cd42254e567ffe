"""The search of Mladenović et al. (Networks 67(1), 2016), under the names that they gave its procedures."""
