"""What a user holds: a public class for each result, around the record that its analysis made.

fit, graph, change, effects/, discovery/      the classes, each with its tables, its words and its stored form
stored, words                                 what all of them share
drawing/                                      pictures, each described once for Matplotlib, ggplot2 and the report
read_fit                                      opens any stored result
"""
