GROUP = "Water levels"
