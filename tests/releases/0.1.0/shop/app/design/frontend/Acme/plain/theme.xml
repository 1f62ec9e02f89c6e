<theme><title>plain</title></theme>
