"""What every layer shares: the `Target`, settings, and how points become estimates."""
