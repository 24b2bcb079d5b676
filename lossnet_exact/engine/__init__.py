"""The one engine: a problem becomes factors, a plan, and a contraction in some arithmetic."""
