"""Networks, rate laws, conservation laws and results."""
