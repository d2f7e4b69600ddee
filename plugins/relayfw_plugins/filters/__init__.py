"""Linear filters, delays and changes of rate. Ahead of the ADC a filter stands for an analog one."""
