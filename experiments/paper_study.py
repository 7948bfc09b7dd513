"""The paper's experiments."""

from .paper_result import PaperStudy

__all__ = ["PaperStudy"]
