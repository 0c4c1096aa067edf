"""The pages and routes, one blueprint for each area of the site. No view imports another."""
