dat_path = r'C:\raw.bin'
sample_rate = 3e4  # Hz
