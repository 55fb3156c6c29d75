"""From a model to its derivation, one method a file.

To add a method, subclass `SteadyState`, say in `fits` which structure it handles, and list it in
`choice.METHODS`. The standard measures, their textbook forms and their steps then follow.
"""
