<theme><title>retired</title></theme>
